// Holds the co-processor for place and route. Its 81 inputs come from a shift register, because an iCE40 UP5K has
// 39 pins, and so that every path from or to a port is timed.
module neurofix_pins (
    input wire clk,
    input wire serial,
    output wire [31:0] avs_readdata,
    output wire irq,
    output reg ready
);
  reg [80:0] inputs;
  wire asi_ready;
  always @(posedge clk) begin
    inputs <= {inputs[79:0], serial};
    ready <= asi_ready;
  end
  neurofix_avalon core (
      .clk(clk), .rst(inputs[80]), .irq(irq),
      .avs_writedata(inputs[31:0]), .avs_address(inputs[36:32]), .avs_read(inputs[37]), .avs_write(inputs[38]),
      .avs_readdata(avs_readdata),
      .asi_data(inputs[70:39]), .asi_channel(inputs[78:71]), .asi_valid(inputs[79]), .asi_ready(asi_ready)
  );
endmodule
