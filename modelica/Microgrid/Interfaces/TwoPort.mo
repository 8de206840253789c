within Microgrid.Interfaces;
partial model TwoPort "A component in series between two buses"
  extends Branch;
  Units.Voltage v[2] "Voltage of the from port over the to port";
  Units.Current i[2] "Current from the from port to the to port";
equation
  v = port_from.v - port_to.v;
  i = port_from.i;
  port_to.i = -i;
  annotation(Documentation(info = "<html>
<p>Add two equations that relate the voltage drop <code>v</code> to the through current <code>i</code>.</p>
</html>"));
end TwoPort;
