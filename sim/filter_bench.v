// Streams script.txt through a filter's core, with no CPU, and writes what comes out to readings.txt. sim/filter_core.py
// writes the one and reads the other, and defines the core's name and widths. No Python runs until `done` rises.
module neurofix_stream_bench (
    input wire clk,
    output reg done = 0,
    output reg hung = 0,
    output reg unknown = 0,
    output reg violated = 0  // A sample changed or went before it was taken.
);
  localparam [3:0] END = 0, RESET = 1, PACE = 2, SEND = 3, COLLECT = 4, WAIT = 5;
  reg [3:0] command = RESET;
  reg [31:0] data = 0, cycle = 0, idle = 0, received = 0, noise = 1;
  // Each side acts only in cycles where `noise` has all the bits of its mask. A sink's mask of all ones never does.
  reg [15:0] source_mask = 0, sink_mask = 0;
  reg offered = 0, held = 0, was_reset = 0;
  reg [`OUTPUT_BITS:0] held_sample = 0;

  wire rst = command == RESET;
  wire in_valid = command == SEND && (offered || (noise[15:0] & source_mask) == source_mask);
  wire out_ready = !rst && ~&sink_mask && (noise[31:16] & sink_mask) == sink_mask;
  wire in_ready, out_valid, out_last, saturated;
  wire signed [`OUTPUT_BITS-1:0] sample;
  `CORE core (
      .clk(clk), .rst(rst), .saturated(saturated),
      .s_axis_tdata(in_valid ? data[`INPUT_BITS-1:0] : noise[`INPUT_BITS-1:0]), .s_axis_tvalid(in_valid),
      .s_axis_tready(in_ready),
      .m_axis_tdata(sample), .m_axis_tvalid(out_valid), .m_axis_tready(out_ready), .m_axis_tlast(out_last)
  );

  wire taken = in_valid && in_ready, given = out_valid && out_ready;
  wire over = command == SEND ? taken : command == COLLECT ? received >= data : command != WAIT || data == 0;
  wire [31:0] mixed = noise ^ noise << 13, remixed = mixed ^ mixed >> 17;
  integer script, readings, fields;
  reg [35:0] line;
  initial begin
    script = $fopen("script.txt", "r");
    readings = $fopen("readings.txt", "w");
  end

  always @(posedge clk) if (!done) begin
    cycle <= cycle + 1;
    noise <= remixed ^ remixed << 5;
    idle <= over || given ? 0 : idle + 1;
    offered <= in_valid && !in_ready;
    received <= rst ? 0 : received + given;
    {held, held_sample} <= {!rst && out_valid && !out_ready, out_last, sample};
    was_reset <= 1;
    if (command == PACE) {sink_mask, source_mask} <= data;
    if (command == WAIT) data <= data - 1;
    // A line is its kind, the cycle, a value, `tlast` and `saturated`.
    if (rst) $fwrite(readings, "0 %0d 0 0 0\n", cycle);
    if (taken) $fwrite(readings, "1 %0d 0 0 0\n", cycle);
    if (given) $fwrite(readings, "2 %0d %0d %0d %0d\n", cycle, sample, out_last, saturated);
    if (over) begin
      fields = $fscanf(script, "%h", line);
      {command, data} <= fields == 1 ? line : {END, 32'b0};
    end
    if (held && {out_valid, out_last, sample} != {1'b1, held_sample}) violated <= 1;
    if (was_reset && (^{in_ready, out_valid, out_last, saturated, sample} === 1'bx)) unknown <= 1;
    if (idle > `PATIENCE) hung <= 1;
    if (command == END || hung || unknown || violated) begin
      $fclose(readings);
      done <= 1;
    end
  end
endmodule
