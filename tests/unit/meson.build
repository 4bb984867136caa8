unit_sources = []
foreach module : ['base', 'net', 'tcp', 'http', 'expr', 'config', 'usage', 'auth', 'policy',
                  'proxy', 'tls', 'observe', 'cluster', 'control', 'replay', 'suggest', 'cli', 'dataplane']
    subdir(module)
endforeach

test('unit', executable('unit', unit_sources, link_with: fixtures, dependencies: [harness, app]),
     timeout: 300)
