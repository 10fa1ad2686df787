# Generated from thalweg.h by `make declarations`. Do not edit.
"""The whole C interface, without its prefix. A pointer is an address, a ctypes pointer or None."""

from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_int64, c_void_p

from ._library import declare

OK = 0
TARGET_REACHED = 1
MAX_EVALUATIONS = 2
MAX_ITERATIONS = 3
MAX_TIME = 4
STOPPED = 5
STALLED = 6
INFEASIBLE = 7
UNBOUNDED = 8
EVALUATE = 100
WAIT = 101
INVALID_ARGUMENT = -1
UNSUPPORTED = -2
WRONG_STATE = -3
BAD_START = -4
BAD_DERIVATIVE = -5
OUT_OF_MEMORY = -6
IO_ERROR = -7
INTERNAL_ERROR = -8
CANNOT_EVALUATE = 1
ABORT = -1
VALUES_ONLY = 0
DERIVATIVES = 1
COLUMN_MAJOR = 2
X = 0
VECTOR = 1
WEIGHT = 2
MULTIPLIERS = 3
OBJECTIVE = 10
GRADIENT = 11
RESIDUALS = 12
RESIDUAL_JACOBIAN = 13
CONSTRAINTS = 14
CONSTRAINT_JACOBIAN = 15
HESSIAN = 16
HESSIAN_PRODUCT = 17
PRECONDITIONED = 18
SUM = 0
MAX = 1

objective_fn = CFUNCTYPE(c_int, c_int64, c_void_p, c_void_p, c_void_p, c_void_p)
vector_fn = CFUNCTYPE(c_int, c_int64, c_void_p, c_int64, c_void_p, c_void_p, c_void_p)
hessian_fn = CFUNCTYPE(c_int, c_int64, c_void_p, c_double, c_int64, c_void_p, c_void_p, c_void_p)
hessian_product_fn = CFUNCTYPE(c_int, c_int64, c_void_p, c_double, c_int64, c_void_p, c_void_p, c_void_p, c_void_p)
preconditioner_fn = CFUNCTYPE(c_int, c_int64, c_void_p, c_void_p, c_void_p, c_void_p)
monitor_fn = CFUNCTYPE(c_int, c_void_p, c_void_p)
logger_fn = CFUNCTYPE(None, c_char_p, c_void_p)
reduction_fn = CFUNCTYPE(c_int, c_void_p, c_int64, c_int, c_void_p)

read_journal = declare("thalweg_read_journal", c_int, c_void_p, c_char_p, c_void_p, c_void_p, c_void_p, c_void_p)
journal_record = declare("thalweg_journal_record", c_int, c_void_p, c_int64, c_int, c_int64, c_void_p)
version = declare("thalweg_version", c_char_p)
create = declare("thalweg_create", c_void_p, c_int64)
destroy = declare("thalweg_destroy", None, c_void_p)
status_name = declare("thalweg_status_name", c_char_p, c_int)
message = declare("thalweg_message", c_char_p, c_void_p)
set_int = declare("thalweg_set_int", c_int, c_void_p, c_char_p, c_int64)
set_real = declare("thalweg_set_real", c_int, c_void_p, c_char_p, c_double)
set_string = declare("thalweg_set_string", c_int, c_void_p, c_char_p, c_char_p)
set_array = declare("thalweg_set_array", c_int, c_void_p, c_char_p, c_int64, c_void_p)
get_int = declare("thalweg_get_int", c_int, c_void_p, c_char_p, c_void_p)
get_real = declare("thalweg_get_real", c_int, c_void_p, c_char_p, c_void_p)
get_string = declare("thalweg_get_string", c_int, c_void_p, c_char_p, c_void_p)
get_array = declare("thalweg_get_array", c_int, c_void_p, c_char_p, c_int64, c_void_p)
set_objective = declare("thalweg_set_objective", c_int, c_void_p, c_void_p, c_int, c_void_p)
set_residuals = declare("thalweg_set_residuals", c_int, c_void_p, c_int64, c_void_p, c_int, c_void_p)
set_quadratic = declare("thalweg_set_quadratic", c_int, c_void_p, c_double, c_void_p, c_int64, c_void_p, c_void_p, c_void_p)
set_bounds = declare("thalweg_set_bounds", c_int, c_void_p, c_void_p, c_void_p)
set_constraints = declare("thalweg_set_constraints", c_int, c_void_p, c_int64, c_void_p, c_int, c_void_p, c_void_p, c_void_p)
set_linear_constraints = declare("thalweg_set_linear_constraints", c_int, c_void_p, c_int64, c_int64, c_void_p, c_void_p, c_void_p, c_void_p, c_void_p)
set_hessian = declare("thalweg_set_hessian", c_int, c_void_p, c_void_p, c_void_p)
set_hessian_product = declare("thalweg_set_hessian_product", c_int, c_void_p, c_void_p, c_void_p)
set_preconditioner = declare("thalweg_set_preconditioner", c_int, c_void_p, c_void_p, c_void_p)
set_sparsity = declare("thalweg_set_sparsity", c_int, c_void_p, c_int, c_int64, c_void_p, c_void_p)
set_monitor = declare("thalweg_set_monitor", c_int, c_void_p, c_void_p, c_void_p)
set_logger = declare("thalweg_set_logger", c_int, c_void_p, c_void_p, c_void_p)
set_reduction = declare("thalweg_set_reduction", c_int, c_void_p, c_void_p, c_void_p)
minimize = declare("thalweg_minimize", c_int, c_void_p, c_void_p)
stop = declare("thalweg_stop", None, c_void_p)
start = declare("thalweg_start", c_int, c_void_p, c_void_p)
ask = declare("thalweg_ask", c_int, c_void_p, c_void_p)
input = declare("thalweg_input", c_void_p, c_void_p, c_int64, c_int)
output = declare("thalweg_output", c_void_p, c_void_p, c_int64, c_int)
length = declare("thalweg_length", c_int64, c_void_p, c_int)
tell = declare("thalweg_tell", c_int, c_void_p, c_int64, c_int)
