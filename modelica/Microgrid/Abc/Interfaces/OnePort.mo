within Microgrid.Abc.Interfaces;
partial model OnePort "A four-wire component at one bus"
  outer System system;
  constant Boolean generator = false "Whether p and q count as delivered, instead of consumed";
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms; in a case, that of its bus"
    annotation(Dialog(group = "Rating"));
  Port port
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Units.Voltage v[3](each nominal = voltage) "Voltages at the port";
  Units.Current i[3] "Currents into the port";
  Units.Power p "Instantaneous active power at the port";
  Units.ReactivePower q "Instantaneous reactive power at the port";
equation
  v = port.v;
  i = port.i;
  p = (if generator then -1 else 1)*(v*i);
  q = (if generator then -1 else 1)*reactivePower(v, i);
  annotation(Documentation(info = "<html>
<p>Add three equations that relate <code>v</code> and <code>i</code>.</p>
</html>"));
end OnePort;
