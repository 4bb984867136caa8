#include "auth/user.h"

#include "base/printable.h"

const char *user_name_fault(struct text user)
{
    _Static_assert(USER_MAX_BYTES == 120, "the message gives the limit");

    if (!user.length)
        return "is empty";
    if (user.length > USER_MAX_BYTES)
        return "is longer than 120 bytes";
    if (text_trim(user).length != user.length)
        return "starts or ends with a space";
    if (!printable_throughout(user))
        return "has a character that cannot be shown";
    return NULL;
}
