// Holds a filter's core for place and route, as pins.v does the co-processor. Yosys trims the words to the core's own.
module neurofix_pins (
    input wire clk,
    input wire serial,
    output wire [31:0] data,
    output wire valid,
    output wire saturated,
    output reg last,
    output reg ready
);
  reg [26:0] inputs;
  wire tready, tlast;
  always @(posedge clk) begin
    inputs <= {inputs[25:0], serial};
    {last, ready} <= {tlast, tready};
  end
  neurofix_filter core (
      .clk(clk), .rst(inputs[0]), .saturated(saturated),
      .s_axis_tdata(inputs[26:3]), .s_axis_tvalid(inputs[1]), .s_axis_tready(tready),
      .m_axis_tdata(data), .m_axis_tvalid(valid), .m_axis_tready(inputs[2]), .m_axis_tlast(tlast)
  );
endmodule
