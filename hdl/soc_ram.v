// The reference SoC's block RAM: a port for instructions and one for data, each with a latency of one cycle.
module neurofix_soc_ram #(parameter ADDRESS_BITS = 14) (
    input wire clk,
    input wire [ADDRESS_BITS-1:0] i_address,
    output reg [31:0] i_read,
    input wire [ADDRESS_BITS-1:0] d_address,
    input wire [3:0] d_enable,
    input wire [31:0] d_write,
    output reg [31:0] d_read
);
    (* no_rw_check *) reg [31:0] words [0:(1 << ADDRESS_BITS) - 1];

    always @(posedge clk) i_read <= words[i_address];

    always @(posedge clk) begin
        d_read <= words[d_address];
        if (d_enable[0]) words[d_address][7:0] <= d_write[7:0];
        if (d_enable[1]) words[d_address][15:8] <= d_write[15:8];
        if (d_enable[2]) words[d_address][23:16] <= d_write[23:16];
        if (d_enable[3]) words[d_address][31:24] <= d_write[31:24];
    end
endmodule
