#include "cli/report_file.h"

#include <errno.h>
#include <unistd.h>

#include "control/files.h"
#include "replay/report.h"

static bool cannot_write(const char *path, const char *cause, struct error *error)
{
    return error_set(error, "cannot write the report %s: %s", config_path_shown(path).bytes, cause);
}

static bool is_input(const char *path, const struct replay_plan *plan)
{
    for (size_t i = 0; i < plan->path_count; i++) {
        if (file_is_input(path, plan->paths[i]))
            return true;
    }
    return plan->config_path && file_is_input(path, plan->config_path);
}

/* `--report *.pcap` would otherwise cost the first capture. */
static bool may_replace(const char *path, const struct stat *file)
{
    const char *extension = strrchr(path, '.');

    if (!S_ISREG(file->st_mode) || !file->st_size ||
        (extension && strncasecmp(extension, ".htm", strlen(".htm")) == 0))
        return true;

    FILE *old = fopen(path, "re");
    bool is_markup = old && fgetc(old) == '<';

    if (old)
        fclose(old);
    return is_markup;
}

bool report_file_open(struct report_file *file, const char *path, const struct replay_plan *plan,
                      struct error *error)
{
    struct stat status;

    *file = (struct report_file){.path = path, .is_new = stat(path, &status) != 0};
    if (is_input(path, plan))
        return cannot_write(path, "it is one of the inputs", error);
    if (!file->is_new && !may_replace(path, &status))
        return cannot_write(path, "it exists, and is not an HTML page", error);

    /* Appending opens it without emptying it. */
    file->stream = fopen(path, "ae");
    if (!file->stream && errno == ENOENT && plan->out_directory &&
        text_starts_with(text_of(path), text_of(plan->out_directory)) &&
        directory_make(plan->out_directory, ACCESSPERMS))
        file->stream = fopen(path, "ae");
    return file->stream || cannot_write(path, strerror(errno), error);
}

static bool replace_content(FILE *stream, const struct findings *findings)
{
    /* A pipe or a device has nothing to cut. */
    if (ftruncate(fileno(stream), 0) != 0 && errno != EINVAL)
        return false;
    report_write(findings, stream);
    return fflush(stream) == 0 && !ferror(stream);
}

bool report_file_finish(struct report_file *file, const struct findings *findings,
                        struct error *error)
{
    bool done = findings != NULL;

    if (!file->stream)
        return done;
    if (done && !replace_content(file->stream, findings))
        done = cannot_write(file->path, strerror(errno), error);
    if (fclose(file->stream) != 0 && done)
        done = cannot_write(file->path, strerror(errno), error);
    if (!done && file->is_new)
        unlink(file->path);
    return done;
}
