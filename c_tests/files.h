/* Whole small files, for the tests of the journal. */
#ifndef THALWEG_TEST_FILES_H
#define THALWEG_TEST_FILES_H

#include <unistd.h>

#include "check.h"

struct File {
    size_t size;
    unsigned char bytes[1 << 14];
};

/* A name that is this process's own. */
static inline const char *scratch_path(void) {
    static char path[64];
    if (!path[0]) snprintf(path, sizeof path, "scratch-%ld.journal", (long)getpid());
    return path;
}

static inline void load(struct File *file) {
    FILE *stream = fopen(scratch_path(), "rb");
    CHECK(stream != NULL);
    file->size = fread(file->bytes, 1, sizeof file->bytes, stream);
    CHECK(feof(stream) && fclose(stream) == 0);
}

static inline void store(const void *bytes, size_t size) {
    remove(scratch_path());
    FILE *stream = fopen(scratch_path(), "wb");
    CHECK(stream != NULL && fwrite(bytes, 1, size, stream) == size && fclose(stream) == 0);
}

static inline int holds(const void *bytes, size_t size) {
    static struct File now;
    load(&now);
    return now.size == size && memcmp(now.bytes, bytes, size) == 0;
}

#endif
