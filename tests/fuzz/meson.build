clang = find_program('clang', required: false)
if not clang.found() or not get_option('b_sanitize').contains('address')
    subdir_done()
endif

# By its path, so that GCC can link it too.
libfuzzer = declare_dependency(link_args: [
    run_command(clang, '-print-file-name=libclang_rt.fuzzer-@0@.a'.format(host_machine.cpu_family()),
                check: true).stdout().strip(),
    '-lstdc++'])

fuzz_sources = files('captures.c', 'checks.c', 'cluster.c', 'config.c', 'frames.c', 'fuzz.c',
                     'http.c', 'input.c', 'logs.c', 'notations.c', 'openings.c', 'reassembly.c',
                     'reports.c', 'rules.c', 'segments.c', 'signatures.c', 'values.c', 'wsdl.c')

# Clang's build is for this program alone, and can do without most of app/. GCC's takes the same
# files, so that CI notices when one is missing.
readers = declare_dependency(
    sources: [otlp_messages] + files(
        '../../app/cluster/mailbag.c', '../../app/control/otlp.c',
        '../../app/control/otlp_json.c', '../../app/control/otlp_protobuf.c',
        '../../app/dataplane/device.c', '../../app/dataplane/eal.c',
        '../../app/dataplane/pool.c', '../../app/replay/input.c',
        '../../app/replay/log_input.c', '../../app/replay/pcap_file.c',
        '../../app/replay/pcapng_file.c', '../../app/replay/source.c'),
    dependencies: [lib, jansson, pcap, protobuf, threads, zlib, zstd])

executable('fuzz', fuzz_sources, link_with: fixtures, include_directories: test_includes,
           dependencies: [libfuzzer, readers], build_by_default: false)
