from setuptools import setup

setup(cffi_modules=["c_module/build_cffi.py:builder"])
