lib_sources += files(
    'answer.c', 'body.c', 'content.c', 'fields.c', 'form.c', 'json.c', 'lines.c', 'lookup.c',
    'media.c', 'pattern.c', 'preface.c', 'request.c', 'structured.c', 'target.c', 'timing.c',
    'trace.c')
