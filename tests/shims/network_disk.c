// Preloaded, this makes every disk behave as a cluster's may. DISK names what it lacks:
//   no-locks     flock and fcntl's locks fail, as on Lustre without `flock`
//   local-locks  they succeed and exclude nobody, as between two NFS clients with `nolock`
//   no-mmap      locks work
// In each, no file can be mapped as shared memory.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static int disk_is(const char *kind) {
    const char *disk = getenv("DISK");
    return disk && strcmp(disk, kind) == 0;
}

static int false_lock(void) {
    errno = ENOSYS;
    return disk_is("local-locks") ? 0 : -1;
}

int flock(int file, int operation) {
    int (*real)(int, int) = dlsym(RTLD_NEXT, "flock");
    return disk_is("no-mmap") ? real(file, operation) : false_lock();
}

#define CONTROL(name)                                                          \
    int name(int file, int command, ...) {                                     \
        va_list rest;                                                          \
        va_start(rest, command);                                               \
        void *argument = va_arg(rest, void *);                                 \
        va_end(rest);                                                          \
        int (*real)(int, int, ...) = dlsym(RTLD_NEXT, #name);                  \
        int is_lock = command == F_SETLK || command == F_SETLKW;               \
        if (is_lock && !disk_is("no-mmap")) return false_lock();               \
        return real(file, command, argument);                                  \
    }
CONTROL(fcntl)
CONTROL(fcntl64)

#define MAP(name)                                                                             \
    void *name(void *at, size_t size, int protection, int flags, int file, off_t offset) {    \
        void *(*real)(void *, size_t, int, int, int, off_t) = dlsym(RTLD_NEXT, #name);        \
        if (file < 0 || !(flags & MAP_SHARED)) return real(at, size, protection, flags, file, offset); \
        errno = ENODEV;                                                                       \
        return MAP_FAILED;                                                                    \
    }
MAP(mmap)
MAP(mmap64)
