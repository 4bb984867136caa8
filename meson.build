project('spillway', 'c',
    version: '0.1.0',
    meson_version: '>= 1.0',
    default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=release', 'debug=true',
                      'b_lto=true', 'b_staticpic=false', 'b_pie=true'])

compiler = meson.get_compiler('c')
add_project_arguments(
    '-D_GNU_SOURCE', '-DSPILLWAY_VERSION="@0@"'.format(meson.project_version()),
    '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla', '-Wformat=2',
    # Frames are read through several header types, as they are throughout DPDK.
    '-fno-strict-aliasing',
    language: 'c')

# DPDK's -march=corei7 would also tune for it, and split every unaligned AVX2 load in two. And the
# compiler's own vectors only lengthen loops over a few bytes.
add_project_arguments(compiler.get_supported_arguments('-mtune=generic', '-fno-tree-vectorize'), language: 'c')

crypto = dependency('libcrypto', version: '>= 3.0')
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
# Loaded when a config names a webhook: see app/control/libcurl.h.
curl = dependency('libcurl', version: '>= 7.87').partial_dependency(compile_args: true)
expat = dependency('expat')
jansson = dependency('jansson')
libevent = dependency('libevent')
libm = compiler.find_library('m')
ncurses = dependency('ncursesw')
nats = dependency('libnats', version: '>= 3.4')
numa = dependency('numa')
pcap = dependency('libpcap')
protobuf = dependency('libprotobuf-c')
sqlite = dependency('sqlite3', version: '>= 3.37')
ssl = dependency('libssl', version: '>= 3.0')
systemd = dependency('libsystemd')
threads = dependency('threads')
yaml = dependency('yaml-0.1')
zlib = dependency('zlib')
zstd = dependency('libzstd')

sanitized = get_option('b_sanitize') != 'none'

subdir('lib')
subdir('app')
subdir('config')
if get_option('tests')
    subdir('tests')
endif
