within Microgrid.Abc.Interfaces;
partial model VoltageLimiter "Slot: limits the bridge command of each phase"
  extends Microgrid.Interfaces.Rated;
  extends Icons.Block;
  parameter Units.Current Itrip = 30 "Trip level, rms";
  parameter Units.Frequency fRms = 25 "Corner of the rms filters";
  input Units.Angle theta[3] = zeros(3) "Angle of each phase of the inverter";
  input Units.Current u[3] = zeros(3) "The current that the voltage loop asks for";
  parameter Units.Voltage Vlimit = 229 "Largest bridge command, rms";
  input Units.Voltage y[3] = zeros(3) "The voltage that the current loop asks for";
  output Units.Voltage vi[3] "What the bridge gets";
  output Boolean latched[3](each start = false) "Whether a latch holds vi";
  annotation(Documentation(info = "<html>
<p>Add equations for <code>vi</code> and <code>latched</code>.</p>
</html>"));
end VoltageLimiter;
