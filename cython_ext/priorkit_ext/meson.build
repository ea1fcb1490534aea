cc = meson.get_compiler('c')
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true)
numpy_include = numpy_include.stdout().strip()
numpy_random = declare_dependency(
  compile_args: ['-I' + numpy_include],
  dependencies: [
    cc.find_library('npyrandom', dirs: numpy_include / '../../random/lib'),
    cc.find_library('npymath', dirs: numpy_include / '../lib'),
  ],
)
math = cc.find_library('m', required: false)

cython_args = [
  '-I' + meson.current_source_dir() / '..',
  '-Xcdivision=True,cpow=True,binding=False,auto_pickle=False',
]
# None of these changes a result, and each lets more loops vectorise.
c_args = cc.get_supported_arguments('-fopenmp-simd', '-fno-math-errno', '-fno-trapping-math')
# Left to itself, the compiler fuses a multiply and an add in some versions of a loop only. Which
# version runs depends on the arrays' addresses, so one seed would not always give the same draws.
c_args += cc.get_supported_arguments('-ffp-contract=off')

extension = {'cython_args': cython_args, 'c_args': c_args, 'install': true}

py.extension_module(
  'random',
  'random.pyx',
  kwargs: extension,
  dependencies: [numpy_random, math],
  subdir: 'priorkit_ext',
)

# An extension costs seconds to compile before its first line, so each includes many files.
subdir('engine')
subdir('mm_metric')
subdir('l1ball/latent')
subdir('l1ball/sparse')
subdir('l1ball/low_rank')
subdir('l1ball/mixture')
subdir('standard')
subdir('hierarchical_id')
subdir('democratic')
subdir('proximal')
subdir('baselines')

# The .pxd contracts, the stubs and the few Python files.
install_subdir('.', install_dir: site_packages / 'priorkit_ext', install_tag: 'python-runtime')
