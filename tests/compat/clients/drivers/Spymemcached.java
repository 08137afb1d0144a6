import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.reflect.Proxy;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.stream.Collectors;
import net.spy.memcached.*;

/**
 * Reads a line of keys, then a case a line, and prints the position of each key's server.
 *
 * <p>A case is "factory locator hash format server...", and a server is "name,hex IP,port,weight,up".
 * "-" stands for what was not given. Addresses are made from bytes, so nothing is resolved.
 */
public class Spymemcached {
  private static final String ABSENT = "-";

  public static void main(String[] arguments) throws Exception {
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    List<String> keys = List.of(input.readLine().split(" "));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      var nodes = new ArrayList<MemcachedNode>();
      var up = new HashSet<MemcachedNode>();
      var weights = new HashMap<InetSocketAddress, Integer>();
      for (String server : Arrays.copyOfRange(words, 4, words.length)) {
        String[] fields = server.split(",");
        String name = fields[0].equals(ABSENT) ? null : fields[0];
        InetAddress ip = InetAddress.getByAddress(name, HexFormat.of().parseHex(fields[1]));
        var address = new InetSocketAddress(ip, Integer.parseInt(fields[2]));
        if (!fields[3].equals(ABSENT)) weights.put(address, Integer.valueOf(fields[3]));
        nodes.add(node(address, nodes.size()));
        if (Boolean.parseBoolean(fields[4])) up.add(nodes.get(nodes.size() - 1));
      }
      NodeLocator locator = factory(words, weights).createLocator(nodes);
      var positions = keys.stream().map(key -> "" + place(locator, key, up).hashCode());
      System.out.println(positions.collect(Collectors.joining(" ")));
    }
  }

  /** The first node that the locator offers and that is up, or else the key's own. */
  private static MemcachedNode place(NodeLocator locator, String key, Set<MemcachedNode> up) {
    MemcachedNode own = locator.getPrimary(key);
    if (up.contains(own)) return own;
    for (var others = locator.getSequence(key); others.hasNext(); ) {
      MemcachedNode other = others.next();
      if (up.contains(other)) return other;
    }
    return own;
  }

  private static ConnectionFactory factory(String[] words, Map<InetSocketAddress, Integer> weights) {
    String locator = words[1], hash = words[2], format = words[3];
    switch (words[0]) {
      case "DefaultConnectionFactory":
        return new DefaultConnectionFactory();
      case "BinaryConnectionFactory":
        return new BinaryConnectionFactory();
      case "KetamaConnectionFactory":
        if (format.equals(ABSENT)) return new KetamaConnectionFactory();
        return new KetamaConnectionFactory(1, 1, 1, DefaultHashAlgorithm.valueOf(hash),
            KetamaNodeKeyFormatter.Format.valueOf(format), weights);
      default:
        var builder = new ConnectionFactoryBuilder();
        if (!locator.equals(ABSENT)) {
          builder.setLocatorType(ConnectionFactoryBuilder.Locator.valueOf(locator));
        }
        if (!hash.equals(ABSENT)) builder.setHashAlg(DefaultHashAlgorithm.valueOf(hash));
        return builder.build();
    }
  }

  /** A node that never connects, and whose hash code is its position. */
  private static MemcachedNode node(InetSocketAddress address, int position) {
    Class<?>[] types = {MemcachedNode.class};
    return (MemcachedNode) Proxy.newProxyInstance(types[0].getClassLoader(), types,
        (self, method, given) -> switch (method.getName()) {
          case "getSocketAddress" -> address;
          case "hashCode" -> position;
          case "equals" -> self == given[0];
          default -> throw new UnsupportedOperationException(method.getName());
        });
  }
}
