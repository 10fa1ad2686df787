# Paths are found from this file's own, so the installed tree can be moved.
get_filename_component(_thalweg_prefix "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(_thalweg_prefix "${_thalweg_prefix}/../../.." ABSOLUTE)
include("${CMAKE_CURRENT_LIST_DIR}/thalweg-targets.cmake")
thalweg_define_targets("${_thalweg_prefix}/lib/libthalweg.so.1" "${_thalweg_prefix}/include"
                       "${_thalweg_prefix}/share/thalweg/fortran")
unset(_thalweg_prefix)
