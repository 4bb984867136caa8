/* The Unix socket that the API listens on. */
#pragma once

#include <sys/stat.h>
#include <sys/un.h>

#include "base/error.h"

struct control_socket {
    int fd; /* listening and non-blocking; -1 while closed */
    struct sockaddr_un address;
    struct stat file;
};

/* False, with `errno` set, if the path is too long. */
bool control_socket_address(const char *path, struct sockaddr_un *address);

bool control_socket_open(struct control_socket *control, const char *path, struct error *error);

/* Removes the file too, unless another gateway has since put its own there. */
void control_socket_close(struct control_socket *control);
