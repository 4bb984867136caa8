#include "http/syntax.h"

#define TOKEN HTTP_CLASS_TOKEN
#define HOST  HTTP_CLASS_HOST
#define BOTH  (TOKEN | HOST)

/* clang-format off */
const uint8_t http_classes[256] = {
    ['0' ... '9'] = BOTH, ['A' ... 'Z'] = BOTH, ['a' ... 'z'] = BOTH,
    ['-'] = BOTH, ['.'] = BOTH, ['_'] = BOTH, ['~'] = BOTH, ['!'] = BOTH,
    ['$'] = BOTH, ['&'] = BOTH, ['*'] = BOTH, ['+'] = BOTH, ['\''] = BOTH,
    ['#'] = TOKEN, ['%'] = TOKEN, ['^'] = TOKEN, ['`'] = TOKEN, ['|'] = TOKEN,
    ['('] = HOST, [')'] = HOST, [';'] = HOST, ['='] = HOST,
};
/* clang-format on */
