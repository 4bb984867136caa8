examples = ['gateway.yaml', 'kernel-interfaces.yaml', 'mirror.yaml', 'policy.yaml', 'tiers.yaml']
install_data(examples, install_dir: get_option('datadir') / 'doc/spillway/examples')

configure_file(
    input: 'spillway.service.in',
    output: 'spillway.service',
    configuration: {'spillway': get_option('prefix') / get_option('bindir') / 'spillway'},
    install_dir: get_option('unit_dir'))

install_data('spillway.logrotate', rename: 'spillway',
             install_dir: get_option('sysconfdir') / 'logrotate.d')
