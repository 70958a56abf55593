"""The circuit that runs a `Datapath` at a clock, in Verilog-2005, and a bench that checks it."""
