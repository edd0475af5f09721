// Plays script.txt against the co-processor's three bus ports, one at a time, and writes each value read to
// readings.txt. sim/coprocessor_script.py defines the commands. No Python runs until `done` rises.
module neurofix_coprocessor_bench (
    input wire clk,
    output reg done = 0,
    output reg hung = 0,
    output reg unknown = 0
);
  localparam [3:0] END = 0, PORT = 1, LIMIT = 2, RESET = 3, WRITE = 4, READ = 5, POLL = 6, STREAM = 7, PINS = 8, WAIT = 9;
  localparam [1:0] AVALON = 0, WISHBONE = 1, AXI = 2;

  reg [3:0] command = WAIT;
  reg [7:0] address = 0;
  reg [31:0] data = 0;
  reg [1:0] port = AVALON;
  reg [31:0] cycles = 0, limit = 100;
  reg requested = 0, was_reset = 0;

  // Only the port under test gets a clock, which saves two thirds of the time.
  reg [2:0] clocked = 0;
  always @(negedge clk) clocked <= 3'b1 << port;

  wire rst = command == RESET;
  wire writes = command == WRITE, reads = command == READ || command == POLL;
  wire [2:0] chosen = 3'b1 << port;
  wire [2:0] ready, irq;
  wire [2:0] valid = command == STREAM ? chosen : 3'b0;
  wire [31:0] avalon_data, wishbone_data, axi_data;
  wire ack, awready, wready, bvalid, arready, rvalid;
  wire [1:0] bresp, rresp;
  // The data of each port is held at 0 while it is not valid, so that taking it at the wrong time shows.
  wire [31:0] bus_data = writes ? data : 32'b0, stream_data = command == STREAM ? data : 32'b0;

  neurofix_avalon avalon (
      .clk(clk & clocked[AVALON]), .rst(rst), .irq(irq[AVALON]),
      .asi_data(stream_data), .asi_channel(address), .asi_valid(valid[AVALON]), .asi_ready(ready[AVALON]),
      .avs_address(address[4:0]), .avs_read(chosen[AVALON] && reads && !requested),
      .avs_write(chosen[AVALON] && writes), .avs_writedata(bus_data), .avs_readdata(avalon_data)
  );
  wire strobe = chosen[WISHBONE] && (reads || writes);
  neurofix_wishbone wishbone (
      .clk(clk & clocked[WISHBONE]), .rst(rst), .irq(irq[WISHBONE]),
      .asi_data(stream_data), .asi_channel(address), .asi_valid(valid[WISHBONE]), .asi_ready(ready[WISHBONE]),
      .wb_cyc(chosen[WISHBONE]), .wb_stb(strobe), .wb_we(writes), .wb_adr(address[4:0]), .wb_dat_w(bus_data),
      .wb_dat_r(wishbone_data), .wb_ack(ack)
  );
  // Responses are held back for a cycle, so that the port has to keep them.
  reg responded = 0;
  wire axi_writes = chosen[AXI] && writes && !requested, axi_reads = chosen[AXI] && reads && !requested;
  wire [6:0] byte_address = {address[4:0], 2'b0};
  neurofix_axi_lite axi (
      .clk(clk & clocked[AXI]), .rst(rst), .irq(irq[AXI]),
      .asi_data(stream_data), .asi_channel(address), .asi_valid(valid[AXI]), .asi_ready(ready[AXI]),
      .s_axi_awaddr(axi_writes ? byte_address : 7'b0), .s_axi_awvalid(axi_writes), .s_axi_awready(awready),
      .s_axi_wdata(bus_data), .s_axi_wstrb(4'hF), .s_axi_wvalid(axi_writes), .s_axi_wready(wready),
      .s_axi_bresp(bresp), .s_axi_bvalid(bvalid), .s_axi_bready(responded),
      .s_axi_araddr(axi_reads ? byte_address : 7'b0), .s_axi_arvalid(axi_reads), .s_axi_arready(arready),
      .s_axi_rdata(axi_data), .s_axi_rresp(rresp), .s_axi_rvalid(rvalid), .s_axi_rready(responded)
  );

  wire [31:0] value = port == AVALON ? avalon_data : port == WISHBONE ? wishbone_data : axi_data;
  wire response = writes ? bvalid && bresp == 0 : rvalid && rresp == 0;
  wire taken = port == AVALON || port == AXI && (writes ? awready && wready : arready);
  wire answered = port == AVALON ? writes || requested : port == WISHBONE ? ack : requested && responded && response;
  wire finished =
      command == POLL ? answered && value[15:0] >= data[15:0] :
      reads || writes ? answered :
      command == STREAM ? ready[port] :
      command == WAIT ? cycles >= data : 1'b1;
  wire [8:0] handshake = port == AXI ? {awready, wready, bvalid, arready, rvalid, bresp, rresp} :
      {8'b0, port == WISHBONE && ack};

  integer script, readings, found;
  reg [43:0] line;
  initial begin
    script = $fopen("script.txt", "r");
    readings = $fopen("readings.txt", "w");
  end

  always @(posedge clk) if (!done) begin
    cycles <= cycles + 1;
    requested <= (reads || writes) && !answered && (requested || taken);
    responded <= port == AXI && (bvalid || rvalid) && !responded;
    if (was_reset && ^{value, irq[port], ready[port], handshake} === 1'bx) unknown <= 1;
    if (command == END || hung || unknown) begin
      $fclose(readings);
      done <= 1;
    end else if (finished) begin
      case (command)
        PORT: begin
          port <= data[1:0];
          was_reset <= 0;
        end
        LIMIT: limit <= data;
        RESET: was_reset <= 1;
        READ: $fdisplay(readings, "%0d", value);
        PINS: $fdisplay(readings, "%0d", {ready[port], irq[port]});
        default: ;
      endcase
      found = $fscanf(script, "%h", line);
      {command, address, data} <= found == 1 ? line : {END, 40'b0};
      cycles <= 0;
    end else if (command != WAIT && cycles > limit) hung <= 1;
  end
endmodule
