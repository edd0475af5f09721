// Plays script.txt against the co-processor's three bus ports, one at a time, and writes each value read to
// readings.txt. sim/coprocessor_script.py defines the commands. No Python runs until `done` rises.
module neurofix_coprocessor_bench (
    input wire clk,
    output reg done = 0,
    output reg hung = 0,
    output reg unknown = 0,
    output reg violated = 0  // A port broke its bus's handshake.
);
  localparam [3:0] END = 0, PORT = 1, LIMIT = 2, RESET = 3, WRITE = 4, READ = 5, POLL = 6, STREAM = 7, PINS = 8, WAIT = 9;
  localparam [3:0] TIMING = 10, ABORT = 11, DECOY = 12, BOTH = 13, AWAIT = 14;
  localparam [1:0] AVALON = 0, WISHBONE = 1, AXI = 2, OKAY = 0, SLVERR = 2;

  reg [3:0] command = WAIT;
  reg [7:0] address = 0;
  reg [31:0] data = 0;
  reg [1:0] port = AVALON;
  reg [31:0] cycles = 0, limit = 100;
  reg was_reset = 0;

  // Only the port under test gets a clock, which saves two thirds of the time.
  reg [2:0] clocked = 0;
  always @(negedge clk) clocked <= 3'b1 << port;

  wire rst = command == RESET;
  wire writes = command == WRITE || command == BOTH;
  wire reads = command == READ || command == POLL || command == AWAIT || command == BOTH;
  wire [2:0] chosen = 3'b1 << port;
  wire [2:0] ready, irq;
  wire [2:0] valid = command == STREAM ? chosen : 3'b0;
  wire [31:0] avalon_data, wishbone_data, axi_data;
  // The data of each port is held at 0 while it is not valid, so that taking it at the wrong time shows.
  wire [31:0] bus_data = writes || command == DECOY ? data : 32'b0, stream_data = command == STREAM ? data : 32'b0;

  reg requested = 0;
  neurofix_avalon avalon (
      .clk(clk & clocked[AVALON]), .rst(rst), .irq(irq[AVALON]),
      .asi_data(stream_data), .asi_channel(address), .asi_valid(valid[AVALON]), .asi_ready(ready[AVALON]),
      .avs_address(address[4:0]), .avs_read(chosen[AVALON] && reads && !requested),
      .avs_write(chosen[AVALON] && writes), .avs_writedata(bus_data), .avs_readdata(avalon_data)
  );

  // A decoy is a write that is none: first without its strobe, then outside a cycle.
  wire ack;
  wire decoy = chosen[WISHBONE] && command == DECOY, stray = decoy && cycles[1];
  wire strobe = chosen[WISHBONE] && (reads || writes || command == ABORT);
  neurofix_wishbone wishbone (
      .clk(clk & clocked[WISHBONE]), .rst(rst), .irq(irq[WISHBONE]),
      .asi_data(stream_data), .asi_channel(address), .asi_valid(valid[WISHBONE]), .asi_ready(ready[WISHBONE]),
      .wb_cyc(strobe || decoy && !stray), .wb_stb(strobe || stray), .wb_we(writes || decoy), .wb_adr(address[4:0]),
      .wb_dat_w(bus_data), .wb_dat_r(wishbone_data), .wb_ack(ack)
  );

  // Each AXI channel goes at its own pace. BOTH writes `address` while it reads register 0.
  reg [1:0] aw_delay = 0, w_delay = 0, ar_delay = 0, b_delay = 1, r_delay = 1, b_waited = 0, r_waited = 0;
  reg [3:0] wstrb = 4'hF;
  reg aw_done = 0, w_done = 0, b_done = 0, ar_done = 0, r_done = 0;
  reg [31:0] first_rdata = 0;
  wire awready, wready, bvalid, arready, rvalid;
  wire [1:0] bresp, rresp;
  wire awvalid = chosen[AXI] && writes && !aw_done && cycles >= aw_delay;
  wire wvalid = chosen[AXI] && writes && !w_done && cycles >= w_delay;
  wire arvalid = chosen[AXI] && reads && !ar_done && cycles >= ar_delay;
  wire bready = b_waited >= b_delay, rready = r_waited >= r_delay;
  wire b_ends = b_done || bvalid && bready, r_ends = r_done || rvalid && rready;
  wire [6:0] byte_address = {address[4:0], 2'b0};
  neurofix_axi_lite axi (
      .clk(clk & clocked[AXI]), .rst(rst), .irq(irq[AXI]),
      .asi_data(stream_data), .asi_channel(address), .asi_valid(valid[AXI]), .asi_ready(ready[AXI]),
      .s_axi_awaddr(awvalid ? byte_address : 7'b0), .s_axi_awvalid(awvalid), .s_axi_awready(awready),
      .s_axi_wdata(wvalid ? bus_data : 32'b0), .s_axi_wstrb(wstrb), .s_axi_wvalid(wvalid), .s_axi_wready(wready),
      .s_axi_bresp(bresp), .s_axi_bvalid(bvalid), .s_axi_bready(bready),
      .s_axi_araddr(arvalid && command != BOTH ? byte_address : 7'b0), .s_axi_arvalid(arvalid), .s_axi_arready(arready),
      .s_axi_rdata(axi_data), .s_axi_rresp(rresp), .s_axi_rvalid(rvalid), .s_axi_rready(rready)
  );
  wire bad_write = bvalid ? !aw_done || !w_done || b_done || bresp != (&wstrb ? OKAY : SLVERR) : b_waited != 0;
  wire bad_read = rvalid ? !ar_done || r_done || rresp != OKAY || r_waited != 0 && axi_data != first_rdata :
      r_waited != 0;

  wire [31:0] value = port == AVALON ? avalon_data : port == WISHBONE ? wishbone_data : r_done ? first_rdata : axi_data;
  wire answered = port == AVALON ? writes || requested : port == WISHBONE ? ack :
      (!writes || b_ends) && (!reads || r_ends);
  wire finished =
      command == POLL ? answered && value[15:0] >= data[15:0] :
      command == AWAIT ? answered && (value & data) == data :
      reads || writes ? answered :
      command == STREAM ? ready[port] :
      command == DECOY ? cycles >= 3 :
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
    requested <= reads && !answered;
    if (port == AXI && was_reset) begin
      aw_done <= !answered && (aw_done || awvalid && awready);
      w_done <= !answered && (w_done || wvalid && wready);
      ar_done <= !answered && (ar_done || arvalid && arready);
      b_done <= !answered && b_ends;
      r_done <= !answered && r_ends;
      b_waited <= bvalid && !bready ? b_waited + 2'd1 : 2'd0;
      r_waited <= rvalid && !rready ? r_waited + 2'd1 : 2'd0;
      if (rvalid) first_rdata <= axi_data;
      if (bad_write || bad_read) violated <= 1;
    end
    if (port == WISHBONE && was_reset && ack && !strobe) violated <= 1;
    if (was_reset && ^{value, irq[port], ready[port], handshake} === 1'bx) unknown <= 1;
    if (command == END || hung || unknown || violated) begin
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
        TIMING: {wstrb, aw_delay, w_delay, ar_delay, b_delay, r_delay} <= data[13:0];
        READ, BOTH: $fdisplay(readings, "%0d", value);
        PINS: $fdisplay(readings, "%0d", {ready[port], irq[port]});
        default: ;
      endcase
      found = $fscanf(script, "%h", line);
      {command, address, data} <= found == 1 ? line : {END, 40'b0};
      cycles <= 0;
    end else if (command != WAIT && cycles > limit) hung <= 1;
  end
endmodule
