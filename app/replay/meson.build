app_sources += files('input.c', 'inputs.c', 'pcap_file.c', 'pcapng_file.c', 'source.c', 'split.c',
                     'split_files.c')
