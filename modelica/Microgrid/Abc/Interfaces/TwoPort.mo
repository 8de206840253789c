within Microgrid.Abc.Interfaces;
partial model TwoPort "A four-wire component in series between two buses"
  outer System system;
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms; in a case, that of its from bus"
    annotation(Dialog(group = "Rating"));
  Port port_from
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Port port_to
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Units.Voltage v[3] "Voltages of the from port over the to port";
  Units.Current i[3] "Currents from the from port to the to port";
  Units.Power p_from = port_from.v*port_from.i "Instantaneous active power into the from port";
  Units.ReactivePower q_from = reactivePower(port_from.v, port_from.i) "Instantaneous reactive power into the from port";
  Units.Power p_to = port_to.v*port_to.i "Instantaneous active power into the to port";
  Units.ReactivePower q_to = reactivePower(port_to.v, port_to.i) "Instantaneous reactive power into the to port";
equation
  v = port_from.v - port_to.v;
  i = port_from.i;
  port_to.i = -i;
  annotation(Documentation(info = "<html>
<p>Add three equations that relate the drops <code>v</code> to the through currents <code>i</code>.</p>
</html>"));
end TwoPort;
