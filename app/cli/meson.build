# From a command line to a command.
app_sources += files('command.c', 'commands.c', 'complaints.c', 'help.c')

# One file for each command.
app_sources += files(
    'bench.c',
    'capture.c',
    'check.c',
    'clients.c',
    'completion.c',
    'doctor.c',
    'explain.c',
    'init.c',
    'keys.c',
    'lists.c',
    'manual.c',
    'profile.c',
    'quarantine.c',
    'reload.c',
    'replay.c',
    'run.c',
    'server.c',
    'session.c',
    'status.c',
    'suggest.c',
    'suspend.c',
    'top.c',
    'try.c',
    'usage.c',
)

# What they read: files, and the gateway's replies.
app_sources += files('gateway.c', 'load.c', 'members.c', 'request_body.c', 'request_file.c',
                     'zones.c')

# How they show it.
app_sources += files('progress.c', 'report_file.c', 'table.c', 'terminal.c')
app_sources += files('access.c', 'appraisal.c', 'explanation.c', 'heavy.c', 'sanction.c',
                     'shares.c', 'summary.c', 'top_rates.c', 'top_screen.c', 'weighing.c')
