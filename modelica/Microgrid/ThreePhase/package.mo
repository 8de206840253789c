within Microgrid;
package ThreePhase "The network's components in phase quantities, which a case takes at the fidelity abc"
  extends Icons.Package;
  constant Real vanishing(unit = "1/s") = 1e9 "The rate at which a state goes to zero that has no conductor";
  annotation(
    Icon(graphics = {Text(extent = {{-70, -60}, {70, 60}}, textString = "3~", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>Each has the name and the parameters of one of the <a href=\"modelica://Microgrid.Components\">Components</a>, and
equals it while all is balanced. Its further parameters give zero-sequence data, missing phases and connections. The
ports are those of <a href=\"modelica://Microgrid.Abc\">Abc</a>: voltages are to earth, and the neutral is earthed at
every bus, so that its impedance is part of a line's zero-sequence data.</p>
<p>Which phases a component has changes only real parameters, so all choices share one FMU. A missing phase keeps
its states, which stay at zero.</p>
</html>"));
end ThreePhase;
