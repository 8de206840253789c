within Microgrid.Abc.Interfaces;
partial model CurrentLimiter "Slot: limits the current reference of each phase"
  extends Microgrid.Interfaces.Rated;
  extends Icons.Block;
  parameter Units.Current Itrip = 30 "Trip level, rms";
  parameter Units.Frequency fRms = 25 "Corner of the rms filters";
  input Units.Angle theta[3] = zeros(3) "Angle of each phase of the inverter";
  input Units.Current u[3] = zeros(3) "The current that the voltage loop asks for";
  parameter Units.Current Ifault = 30 "Current while limiting, rms";
  input Units.Voltage vc[3] = zeros(3) "Capacitor voltage";
  input Units.Current io[3] = zeros(3) "Output current";
  input Boolean started = true "Whether the soft start is over";
  output Units.Current ir[3] "What the current loop gets";
  output Boolean latched[3](each start = false) "Whether a latch holds ir";
  annotation(Documentation(info = "<html>
<p>Add equations for <code>ir</code> and <code>latched</code>.</p>
</html>"));
end CurrentLimiter;
