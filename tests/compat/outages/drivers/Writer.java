import java.util.*;
import java.util.concurrent.*;
import net.spy.memcached.*;
import net.spy.memcached.internal.OperationFuture;
import net.spy.memcached.ops.Operation;

/**
 * The writer for spymemcached; see live.py. Java has no JSON, so the first line has the keys, and
 * each argument is a case: "locator hash failureMode server,server...".
 */
public class Writer {
  public static void main(String[] cases) throws Exception {
    System.setProperty("net.spy.log.LoggerImpl", "net.spy.memcached.compat.log.SunLogger");
    java.util.logging.LogManager.getLogManager().reset();
    var clients = new ArrayList<MemcachedClient>();
    for (String each : cases) {
      String[] words = each.split(" ");
      var factory = new ConnectionFactoryBuilder().setDaemon(true).setMaxReconnectDelay(1)
          .setLocatorType(ConnectionFactoryBuilder.Locator.valueOf(words[0]))
          .setHashAlg(DefaultHashAlgorithm.valueOf(words[1]))
          .setFailureMode(FailureMode.valueOf(words[2]));
      clients.add(new MemcachedClient(factory.build(), AddrUtil.getAddresses(words[3])));
    }
    var operation = OperationFuture.class.getDeclaredField("op");
    operation.setAccessible(true);
    var input = new Scanner(System.in);
    String[] keys = input.nextLine().split(" ");
    while (input.hasNext()) {
      var client = clients.get(input.nextInt());
      String value = input.next();
      for (var sent : Arrays.stream(keys).map(key -> client.set(key, 0, value)).toList()) {
        // What waits for a server that is down would otherwise be written on its return.
        while (!sent.isDone()) {
          MemcachedNode node = ((Operation) operation.get(sent)).getHandlingNode();
          if (node == null || !node.isActive()) sent.cancel();
          else Thread.sleep(1);
        }
      }
      System.out.println("done");
    }
  }
}
