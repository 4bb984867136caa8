#include "replay/input.h"

#include <inttypes.h>
#include <stdarg.h>

static bool recognise_log(struct source *source, struct error *error)
{
    struct text start = source_peek(source, LOG_INPUT_SNIFF_BYTES);
    struct log_fault first;

    if (log_input_recognise(text_first(start, MIN(start.length, LOG_INPUT_SNIFF_BYTES)), &first))
        return true;
    error_set(error,
              "%s is neither a capture (pcap, pcapng) nor an access log (Common, Combined, JSON "
              "lines)",
              source_name(source));
    if (source_fault(source))
        return error_set(error, "%s, and %s", error->message, source_fault(source));
    if (first.cause)
        return error_set(error, "%s: line %" PRIu64 " is no entry, since %s%s", error->message,
                         first.line, first.cause,
                         start.length < LOG_INPUT_SNIFF_BYTES ? ""
                                                              : "; nor is any in the first 64 KiB");
    return false;
}

static bool open_reader(struct input *input, struct error *error)
{
    struct source *source = input->source;
    const char *name = source_name(source);
    struct text start = source_peek(source, CAPTURE_MAGIC_BYTES);

    input->is_empty = !start.length;
    if (input->is_empty)
        return true;
    if (pcap_file_recognise(start)) {
        input->capture = pcap_file_open(source);
    } else if (pcapng_file_recognise(start)) {
        input->capture = pcapng_file_open(source);
    } else {
        if (!recognise_log(source, error))
            return false;
        input->log = log_input_open(source, name, input->warner);
    }
    return input->capture || input->log || error_set(error, "no memory left to read %s", name);
}

bool input_open(struct input *input, struct error *error)
{
    input->source = source_open(input->path, error);
    if (!input->source || !open_reader(input, error))
        return false;
    input->frames = 0;
    input_advance(input);
    return true;
}

void input_close(struct input *input)
{
    if (input->capture)
        input->capture->close(input->capture);
    if (input->log)
        log_input_close(input->log);
    source_close(input->source);
    input->capture = NULL;
    input->log = NULL;
    input->source = NULL;
}

void input_advance(struct input *input)
{
    if (input->log) {
        input->next_time = log_input_next(input->log);
    } else if (input->capture && input->capture->next(input->capture, &input->frame)) {
        input->next_time = input->frame.time;
        input->frames++;
    } else {
        input->next_time = NEVER;
    }
}

void input_warn(const struct input *input, const char *format, ...)
{
    char cause[256];
    char message[PATH_MAX + sizeof cause];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    snprintf(message, sizeof message, "%s %s", source_name(input->source), cause);
    input->warner.warn(input->warner.context, message);
}

void input_report_fault(const struct input *input)
{
    const char *fault = source_fault(input->source);

    if (!fault && input->capture && input->capture->fault[0])
        fault = input->capture->fault;
    if (input->is_empty)
        input_warn(input, "is empty; going on without it");
    else if (fault && input->capture)
        input_warn(input, "%s; using the %" PRIu64 " frame%s before that", fault, input->frames,
                   input->frames == 1 ? "" : "s");
    else if (fault)
        input_warn(input, "%s; using the lines before that", fault);
}
