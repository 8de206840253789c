within Microgrid.Abc.Interfaces;
partial model Branch "A four-wire component between two buses, whose two sets of currents may differ"
  outer System system;
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms; in a case, that of its from bus"
    annotation(Dialog(group = "Rating"));
  Port port_from
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Port port_to
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Units.Power p_from = port_from.v*port_from.i "Instantaneous active power into the from port";
  Units.ReactivePower q_from = reactivePower(port_from.v, port_from.i) "Instantaneous reactive power into the from port";
  Units.Power p_to = port_to.v*port_to.i "Instantaneous active power into the to port";
  Units.ReactivePower q_to = reactivePower(port_to.v, port_to.i) "Instantaneous reactive power into the to port";
  annotation(Documentation(info = "<html>
<p>Add six equations that relate the voltages and currents of the two ports.</p>
</html>"));
end Branch;
