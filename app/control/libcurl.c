#include "control/libcurl.h"

#include <dlfcn.h>

#define LIBRARY "libcurl.so.4"

static bool find_functions(struct libcurl *curl, void *library)
{
    bool has_all = true;

#define FIND(name) has_all = has_all && (curl->name = dlsym(library, "curl_" #name));
    LIBCURL_FUNCTIONS(FIND)
#undef FIND
    return has_all;
}

const struct libcurl *libcurl_load(struct error *error)
{
    static struct libcurl curl;
    static bool is_loaded;

    if (is_loaded)
        return &curl;

    void *library = dlopen(LIBRARY, RTLD_NOW);

    if (!library || !find_functions(&curl, library)) {
        error_set(error, "a webhook needs libcurl (Debian's libcurl4): %s", dlerror());
        return NULL;
    }

    CURLcode result = curl.global_init(CURL_GLOBAL_DEFAULT);

    is_loaded = result == CURLE_OK ||
                error_set(error, "cannot start libcurl: %s", curl.easy_strerror(result));
    return is_loaded ? &curl : NULL;
}
