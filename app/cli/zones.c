#include "cli/zones.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "base/suggest.h"
#include "control/files.h"

#define USUAL_DIRECTORY "/usr/share/zoneinfo"

/* "localtime" would make a config mean one thing on this box and another on the next. */
static int may_be_zone(const struct dirent *entry)
{
    return !strchr(entry->d_name, '.') && strcmp(entry->d_name, "localtime") != 0;
}

/* Appends the entry of the directory `path` that is called `part`. Since only listed entries are
 * taken, no name can lead out of the tree. */
static bool descend(struct writer *path, struct text part, struct text name, struct error *error)
{
    struct suggestion suggestion = suggest_for(part);
    struct dirent **entries = NULL;
    int count = scandir(writer_string(path), &entries, may_be_zone, alphasort);
    bool is_found = false;

    if (count < 0 && errno != ENOTDIR)
        return error_set(error, "cannot look for the time zone %s in %s: %s; install tzdata",
                         quoted(name).bytes, path->bytes, strerror(errno));
    for (int i = 0; i < count && !is_found; i++) {
        struct text entry = text_of(entries[i]->d_name);

        suggest_offer(&suggestion, entry);
        is_found = text_equal_nocase(entry, part);
        if (is_found) {
            writer_add_char(path, '/');
            writer_add(path, entry);
        }
    }

    /* Nothing that is spelt like "UTC+2" or "CEST" means the same. */
    bool has_hint = suggestion.nearest.length && memchr(name.bytes, '/', name.length);

    if (!is_found)
        error_set(error, "unknown time zone %s%s", quoted(name).bytes,
                  has_hint ? suggest_hint(&suggestion)
                           : "; give a name such as Europe/Berlin, or UTC");
    for (int i = 0; i < count; i++)
        free(entries[i]);
    free(entries);
    return is_found;
}

static bool read_zone(const char *path, struct text name, struct zone *zone, struct error *error)
{
    char bytes[ZONE_MAX_FILE_BYTES];
    struct writer file = WRITER_ON(bytes);
    int fault = file_read(path, &file);

    if (fault == EISDIR)
        return error_set(error, "%s is a region; give a time zone such as Europe/Berlin",
                         quoted(name).bytes);
    if (fault)
        return error_set(error, "cannot read the time zone %s: %s", path, strerror(fault));
    return zone_parse(writer_text(&file), zone) ||
           error_set(error, "%s is not a time zone in TZif 2 or later, without leap seconds", path);
}

bool zone_load(struct text name, struct zone *zone, struct error *error)
{
    const char *directory = getenv("TZDIR");
    char bytes[PATH_MAX];
    struct writer path = WRITER_ON(bytes);

    writer_add(&path, text_of(directory && *directory ? directory : USUAL_DIRECTORY));
    for (struct text rest = name; rest.length;) {
        if (!descend(&path, text_cut(&rest, '/'), name, error))
            return false;
    }
    return read_zone(writer_string(&path), name, zone, error);
}
