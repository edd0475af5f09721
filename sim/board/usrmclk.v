// The ECP5's primitive for its flash's clock pin, which is no port of the top level.
module USRMCLK (input wire USRMCLKI, input wire USRMCLKTS);
  import "DPI-C" function void set_configuration_clock(input int level);
  always @(USRMCLKI or USRMCLKTS) set_configuration_clock({31'b0, USRMCLKI && !USRMCLKTS});
endmodule
