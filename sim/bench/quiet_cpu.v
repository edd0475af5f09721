// Keeps the CPU's inner signals, which would be most of the file, out of the waves.
`verilator_config
tracing_off -scope "*.soc.cpu*"
`verilog
