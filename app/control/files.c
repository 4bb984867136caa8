#include "control/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define PARENT_MODE 0755

int file_read_from(int fd, struct writer *into)
{
    while (!into->overflowed) {
        size_t room = into->capacity - into->length;
        char surplus;
        ssize_t length = room ? read(fd, into->bytes + into->length, room) : read(fd, &surplus, 1);

        if (length < 0 && errno == EINTR)
            continue;
        if (length <= 0)
            return length ? errno : 0;
        if (room)
            into->length += (size_t)length;
        else
            into->overflowed = true;
    }
    return 0;
}

int file_read(const char *path, struct writer *into)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return errno;

    int fault = file_read_from(fd, into);

    close(fd);
    return fault;
}

bool file_is_input(const char *path, const char *input)
{
    struct stat source;
    struct stat target;
    int result = strcmp(input, "-") == 0 ? fstat(STDIN_FILENO, &source) : stat(input, &source);

    return result == 0 && stat(path, &target) == 0 && source.st_dev == target.st_dev &&
           source.st_ino == target.st_ino;
}

bool directory_make_parents(const char *path)
{
    char parent[PATH_MAX];

    if (snprintf(parent, sizeof parent, "%s", path) >= (int)sizeof parent) {
        errno = ENAMETOOLONG;
        return false;
    }
    return directory_make(dirname(parent), PARENT_MODE);
}

bool directory_make(const char *path, mode_t mode)
{
    struct stat status;

    if (stat(path, &status) == 0) {
        errno = ENOTDIR;
        return S_ISDIR(status.st_mode);
    }
    return errno == ENOENT && directory_make_parents(path) &&
           (mkdir(path, mode) == 0 || errno == EEXIST);
}
