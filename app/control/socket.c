#include "control/socket.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/files.h"

#define SOCKET_MODE 0600

bool control_socket_address(const char *path, struct sockaddr_un *address)
{
    size_t length = strlen(path);

    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (length >= sizeof address->sun_path) {
        errno = ENAMETOOLONG;
        return false;
    }
    memcpy(address->sun_path, path, length);
    return true;
}

static int make_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* 0 if something listens there, else why the connection failed. */
static int probe(const struct sockaddr_un *address)
{
    int fd = make_socket();

    if (fd < 0)
        return errno;

    int cause = connect(fd, (const struct sockaddr *)address, sizeof *address) == 0 ? 0 : errno;

    close(fd);
    return cause == EAGAIN ? 0 : cause;
}

static bool refuse(const char *path, int cause, struct error *error)
{
    return error_set(error, "cannot make the control socket %s: %s; change control.socket%s", path,
                     strerror(cause), cause == EACCES ? ", or run as a user who may" : "");
}

static bool remove_stale(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat status;

    if (lstat(path, &status) != 0)
        return errno == ENOENT || refuse(path, errno, error);
    if (!S_ISSOCK(status.st_mode))
        return error_set(error, "%s is not a socket; remove it, or change control.socket", path);

    int cause = probe(address);

    if (!cause)
        return error_set(error, "a gateway is already running at %s", path);
    if (cause != ECONNREFUSED)
        return refuse(path, cause, error);
    return unlink(path) == 0 || refuse(path, errno, error);
}

bool control_socket_open(struct control_socket *control, const char *path, struct error *error)
{
    *control = (struct control_socket){.fd = -1};
    if (!control_socket_address(path, &control->address) || !directory_make_parents(path))
        return refuse(path, errno, error);
    if (!remove_stale(&control->address, error))
        return false;
    control->fd = make_socket();
    /* Linux gives the file the socket's mode, so it is never open to others, even briefly. */
    if (control->fd >= 0 && fchmod(control->fd, SOCKET_MODE) == 0 &&
        bind(control->fd, (struct sockaddr *)&control->address, sizeof control->address) == 0 &&
        lstat(path, &control->file) == 0 && listen(control->fd, SOMAXCONN) == 0)
        return true;
    refuse(path, errno, error);
    control_socket_close(control);
    return false;
}

void control_socket_close(struct control_socket *control)
{
    struct stat file;

    if (control->fd < 0)
        return;
    if (lstat(control->address.sun_path, &file) == 0 && file.st_dev == control->file.st_dev &&
        file.st_ino == control->file.st_ino)
        unlink(control->address.sun_path);
    close(control->fd);
    control->fd = -1;
}
