within Microgrid.Examples;
package Parts "Components that only the examples use"
  extends Icons.Package;
  annotation(Documentation(info = "<html>
<p>These also show how little a new component needs.</p>
</html>"));
end Parts;
