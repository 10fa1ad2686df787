-- Any foreign-function interface will do. Reverse communication needs no callbacks, which LuaJIT cannot compile.
local ffi = require("ffi")
ffi.cdef([[
typedef struct thalweg_solver thalweg_solver;
thalweg_solver *thalweg_create(int64_t n);
void thalweg_destroy(thalweg_solver *solver);
const char *thalweg_message(const thalweg_solver *solver);
int thalweg_set_objective(thalweg_solver *solver, void *function, int derivatives, void *user);
int thalweg_start(thalweg_solver *solver, const double *x);
int thalweg_ask(thalweg_solver *solver, int64_t *ticket);
const double *thalweg_input(thalweg_solver *solver, int64_t ticket, int quantity);
double *thalweg_output(thalweg_solver *solver, int64_t ticket, int quantity);
int thalweg_tell(thalweg_solver *solver, int64_t ticket, int outcome);
int thalweg_get_array(thalweg_solver *solver, const char *name, int64_t count, double *values);
]])
local lib = ffi.load("libthalweg.so.1")
local OK, EVALUATE, VALUES_ONLY, X, OBJECTIVE = 0, 100, 0, 0, 10

local solver = ffi.gc(lib.thalweg_create(2), lib.thalweg_destroy)
local x, ticket = ffi.new("double[2]", -1.2, 1), ffi.new("int64_t[1]")
lib.thalweg_set_objective(solver, nil, VALUES_ONLY, nil)
lib.thalweg_start(solver, x)
while lib.thalweg_ask(solver, ticket) == EVALUATE do
  local p = lib.thalweg_input(solver, ticket[0], X)
  lib.thalweg_output(solver, ticket[0], OBJECTIVE)[0] = (1 - p[0]) ^ 2 + 100 * (p[1] - p[0] ^ 2) ^ 2
  lib.thalweg_tell(solver, ticket[0], OK)
end
assert(lib.thalweg_ask(solver, ticket) == OK, ffi.string(lib.thalweg_message(solver)))
lib.thalweg_get_array(solver, "x", 2, x)
print(("x = %.4f %.4f"):format(x[0], x[1]))
assert(math.abs(x[0] - 1) < 1e-3 and math.abs(x[1] - 1) < 1e-3)
