app_sources += files('input.c', 'inputs.c', 'pcap_file.c', 'pcapng_file.c', 'source.c', 'split.c',
                     'split_files.c')

# Judging, and what is made of the verdicts.
app_sources += files('findings.c', 'heaviest.c', 'load.c', 'receipts.c', 'replay.c', 'stays.c')
app_sources += files('overview.c', 'phrase.c', 'sheets.c')
app_sources += files('html.c', 'plot.c', 'report.c', 'report_policy.c')
app_sources += files('log_input.c')

# Reading and writing on threads of their own.
app_sources += files('read_ahead.c', 'relay.c', 'scribe.c')
