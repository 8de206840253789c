within Microgrid.Abc.Interfaces;
partial model TwoPort "A four-wire component in series between two buses"
  extends Branch;
  Units.Voltage v[3] "Voltages of the from port over the to port";
  Units.Current i[3] "Currents from the from port to the to port";
equation
  v = port_from.v - port_to.v;
  i = port_from.i;
  port_to.i = -i;
  annotation(Documentation(info = "<html>
<p>Add three equations that relate the drops <code>v</code> to the through currents <code>i</code>.</p>
</html>"));
end TwoPort;
