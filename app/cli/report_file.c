#include "cli/report_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "replay/report.h"

static bool cannot_write(const char *path, const char *cause, struct error *error)
{
    return error_set(error, "cannot write the report %s: %s", config_path_shown(path).bytes, cause);
}

static bool is_same_file(const struct stat *file, const char *path)
{
    struct stat other;
    int result = strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, &other) : stat(path, &other);

    return result == 0 && other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

static bool is_input(const struct stat *file, const struct replay_plan *plan)
{
    for (size_t i = 0; i < plan->path_count; i++) {
        if (is_same_file(file, plan->paths[i]))
            return true;
    }
    return plan->config_path && is_same_file(file, plan->config_path);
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
    if (!file->is_new && is_input(&status, plan))
        return cannot_write(path, "it is one of the inputs", error);
    if (!file->is_new && !may_replace(path, &status))
        return cannot_write(path, "it exists, and is not an HTML page", error);

    /* Appending opens it without emptying it. */
    file->stream = fopen(path, "ae");
    if (!file->stream && errno == ENOENT && plan->out_directory &&
        text_starts_with(text_of(path), text_of(plan->out_directory)) &&
        mkdir(plan->out_directory, ACCESSPERMS) == 0)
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
