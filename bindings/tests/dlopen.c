/* Loads the library, solves and unloads it 1,000 times, as a host of plug-ins does. */
#include <dirent.h>
#include <dlfcn.h>
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <thalweg.h>

#include "check.h"

#define LOADED(library, name) ((__typeof__(&name))dlsym(library, #name))

static int bowl(int64_t n, const double* x, double* f, double* gradient, void* user) {
    (void)n, (void)gradient, (void)user;
    *f = (x[0] - 3) * (x[0] - 3) + 2 * (x[1] - 4) * (x[1] - 4);
    return THALWEG_OK;
}

static void load_solve_unload(const char* path, int64_t threads) {
    void* library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    CHECK(library != NULL);
    double x[] = {0, 0};
    thalweg_solver* solver = LOADED(library, thalweg_create)(2);
    CHECK(LOADED(library, thalweg_set_objective)(solver, bowl, THALWEG_VALUES_ONLY, NULL) == THALWEG_OK);
    CHECK(LOADED(library, thalweg_set_int)(solver, "threads", threads) == THALWEG_OK);
    CHECK(LOADED(library, thalweg_minimize)(solver, x) == THALWEG_OK);
    CHECK(fabs(x[0] - 3) < 1e-5 && fabs(x[1] - 4) < 1e-5);
    LOADED(library, thalweg_destroy)(solver);
    CHECK(dlclose(library) == 0);
}

static long open_files(void) {
    long count = 0;
    DIR* folder = opendir("/proc/self/fd");
    CHECK(folder != NULL);
    while (readdir(folder)) count++;
    closedir(folder);
    return count;
}

static long mappings(void) {
    long count = 0;
    FILE* file = fopen("/proc/self/maps", "r");
    CHECK(file != NULL);
    for (int letter; (letter = fgetc(file)) != EOF;) count += letter == '\n';
    fclose(file);
    return count;
}

int main(int count, char** arguments) {
    CHECK(count == 2);
    /* One arena, or else each new thread might map its own. */
    mallopt(M_ARENA_MAX, 1);
    for (int i = 0; i < 100; i++) load_solve_unload(arguments[1], i % 10 ? 1 : 2);
    const long files = open_files(), maps = mappings();
    const size_t heap = mallinfo2().uordblks;
    for (int i = 0; i < 1000; i++) load_solve_unload(arguments[1], i % 10 ? 1 : 2);
    /* Run this with the allocator's thread cache off, as that counts as in use. A leak would add 32,000 bytes or more.
     */
    CHECK(mallinfo2().uordblks < heap + 16000);
    /* The C library keeps a stack and its guard for each thread that has run at once. */
    CHECK(open_files() == files && mappings() <= maps + 2);
    puts("dlopen: passed");
    return 0;
}
