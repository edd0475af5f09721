// The Avalon port for any host at all: read data moves only after a read, and a read of ID gives ID.
module proof (
    input clk, rst, avs_read, avs_write, asi_valid, input [4:0] avs_address, input [7:0] asi_channel,
    input [31:0] avs_writedata, asi_data
);
  wire [31:0] avs_readdata;
  wire asi_ready, irq;
  neurofix_avalon core (.*);

  reg started = 0;
  always @(posedge clk) begin
    started <= 1;
    if (!started) assume (rst);
    if (started && $past(rst)) assert (avs_readdata == 0 && !asi_ready && !irq);
    if (started && !$past(rst)) begin
      if (!$past(avs_read)) assert ($stable(avs_readdata));
      else if ($past(avs_address) == 0) assert (avs_readdata[31:16] == 16'h4E46);
      else if ($past(avs_address) >= 24) assert (avs_readdata == 0);
      cover ($past(avs_read) && avs_readdata == 32'h10);
    end
  end
endmodule
