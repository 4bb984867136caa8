unit_sources = [court]
foreach module : ['base', 'net', 'tcp', 'http', 'expr', 'config', 'usage', 'auth', 'policy',
                  'proxy', 'tls', 'observe', 'cluster', 'control', 'replay', 'suggest', 'cli', 'dataplane']
    subdir(module)
endforeach

test('unit', executable('unit', unit_sources, dependencies: [harness, app]), timeout: 300)
