- id: remez-check
  name: remez check
  description: Design each changed filter spec, and hold it to its limits.
  entry: remez check
  language: python
  files: (^|/)(specs|filters)/(.*/)?[^/]+\.toml$
  exclude: (^|/)(pyproject|Cargo)\.toml$
  require_serial: true
