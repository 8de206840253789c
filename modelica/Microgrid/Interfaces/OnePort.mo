within Microgrid.Interfaces;
partial model OnePort "A component at one bus"
  outer System system;
  constant Boolean generator = false "Whether p and q count as delivered, instead of consumed";
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms; in a case, that of its bus"
    annotation(Dialog(group = "Rating"));
  Port port
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Units.Voltage v[2](start = {voltage, 0}, each nominal = voltage) "Voltage at the port";
  Units.Current i[2] "Current into the port";
  Units.Power p "Active power at the port";
  Units.ReactivePower q "Reactive power at the port";
equation
  v = port.v;
  i = port.i;
  p = (if generator then -1 else 1)*(v[1]*i[1] + v[2]*i[2]);
  q = (if generator then -1 else 1)*(v[2]*i[1] - v[1]*i[2]);
  annotation(Documentation(info = "<html>
<p>Add two equations that relate <code>v</code> and <code>i</code>. The current flows into the component.
<code>p</code> and <code>q</code> count as consumed, or as delivered where <code>generator</code> is true.</p>
</html>"));
end OnePort;
