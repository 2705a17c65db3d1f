name: example
version: '1.0'
config-version: 2
profile: example
