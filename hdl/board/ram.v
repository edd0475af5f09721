// The board's RAM: one port with a latency of one cycle, in the form that Yosys maps to an iCE40's SPRAM.
module neurofix_board_ram #(parameter ADDRESS_BITS = 15) (
    input wire clk,
    input wire [ADDRESS_BITS-1:0] address,
    input wire [3:0] enable,
    input wire [31:0] write,
    output reg [31:0] read
);
    reg [31:0] words [0:(1 << ADDRESS_BITS) - 1];

    always @(posedge clk) begin
        if (enable == 0) read <= words[address];
        if (enable[0]) words[address][7:0] <= write[7:0];
        if (enable[1]) words[address][15:8] <= write[15:8];
        if (enable[2]) words[address][23:16] <= write[23:16];
        if (enable[3]) words[address][31:24] <= write[31:24];
    end
endmodule
