#include "fuzz.h"

/* Bytes that begin as a journal does are read as one, and all others as calls. */
void fuzz_one(const uint8_t *data, size_t size) {
    if (size >= 4 && memcmp(data, "THAL", 4) == 0) {
        fuzz_journal(data, size);
        remove(scratch_path());
    } else {
        fuzz_calls(data, size);
    }
}
